from random import Random

import pytest
import redis

from binmate.line.journal import Changes
from binmate.product.settings import Retention
from binmate.store.client import Fenced, Keys, StoreAddress, StoreFault
from binmate.store.linestore import LineStore, Unreadable
from binmate.store.stream import Stream
from support.processes import RedisServer
from support.proxy import Proxy
from support.waiting import wait_for

KEYS = Keys.of("clutch")
ODD = 'reading:hub:\0"µ🔩\\'
SMALL = Retention(ids=100, events=100)


def holding(url, holder="one", **options):
    store = LineStore(StoreAddress.from_url(url), "clutch", **options)
    store.take(store.load(), holder, "abc")
    return store


def commit(store, **changes):
    store.commit(Changes(**changes), SMALL)


def everything(admin):
    return {key: admin.dump(key) for key in admin.keys()}  # noqa: SIM118  (not a dict)


@pytest.fixture
def store(redis_server):
    return holding(redis_server.url)


@pytest.fixture
def admin(redis_server):
    with redis.Redis.from_url(redis_server.url) as client:
        yield client


@pytest.fixture
def stream(redis_server):
    return Stream(StoreAddress.from_url(redis_server.url), "clutch")


def events_in(stream):
    return [event.body for page in stream.pages() for event in page]


def test_a_commit_survives_a_killed_store_to_the_last_digit(store, redis_server, stream):
    exact = {"size": 55.29100000000001, "count": 2**53 + 1, "id": "µ\n"}
    commit(store, state={"a": exact, "b": {}}, records={ODD: exact}, events=[exact])
    commit(store, state={"b": None})
    redis_server.kill9()
    redis_server.start()
    saved = wait_for(store.load, ignoring=StoreFault)
    assert (saved.state, saved.head.revision, saved.head.events) == ({"a": exact}, 2, 1)
    assert store.records.get(ODD) == stream.records.get(ODD) == exact
    assert events_in(stream) == [exact]
    commit(store, state={"c": {}})  # the store has forgotten the scripts
    assert store.load().state.keys() == {"a", "c"}


def test_a_replaced_holder_writes_nothing(store, redis_server, admin):
    holding(redis_server.url, "two")
    before = everything(admin)
    with pytest.raises(Fenced, match="holder"):
        commit(store, state={"a": {}}, records={"r": {}}, events=[{}])
    store.release()
    assert everything(admin) == before


def test_of_two_that_saw_the_same_only_one_takes_the_line(redis_server):
    one, two = (LineStore(StoreAddress.from_url(redis_server.url), "clutch") for _ in range(2))
    seen = one.load()
    one.take(seen, "one", "abc")
    with pytest.raises(Fenced):
        two.take(seen, "two", "abc")


def test_a_holder_that_renewed_its_lease_keeps_the_line(store, redis_server):
    rival = LineStore(StoreAddress.from_url(redis_server.url), "clutch")
    seen = rival.load()
    commit(store)
    with pytest.raises(Fenced):
        rival.take(seen, "two", "abc")


def test_a_commit_whose_reply_was_lost_is_made_once(redis_server, stream):
    with Proxy(redis_server) as proxy:
        store = holding(proxy.url)
        commit(store)
        proxy.lose_reply(b"precious")
        commit(store, events=[{"n": "precious"}])
        commit(store, events=[{"n": "next"}])
        assert proxy.cuts == 1
    assert [event["n"] for event in events_in(stream)] == ["precious", "next"]


@pytest.mark.parametrize(
    ("command", "reason"),
    [("CONFIG SET maxmemory 1", "is full"), ("CONFIG SET min-replicas-to-write 1", "replicas")],
)
def test_a_store_that_takes_no_writes_takes_no_part_of_a_commit(store, admin, command, reason):
    commit(store, state={"a": {}})
    before = everything(admin)
    admin.execute_command(*command.split())
    with pytest.raises(StoreFault, match=reason):
        commit(store, state={"a": None, "b": {}}, records={"r": {}}, events=[{}])
    assert everything(admin) == before


def test_a_store_that_fills_up_in_a_commit_takes_all_of_it(store, admin):
    commit(store)
    admin.config_set("maxmemory", admin.info("memory")["used_memory"] + 2_500_000)
    for number in range(100):
        fields = {f"{number}-{n}": {"text": "x" * 1000} for n in range(100)}
        try:
            commit(store, state=fields, events=[{}])
        except StoreFault:
            break
    assert 0 < number < 99
    assert (admin.hlen(KEYS.state), admin.xlen(KEYS.events)) == (100 * number, number)


def test_a_store_that_went_back_or_lost_state_is_not_written_to(store, admin):
    commit(store, state={"a": {}, "b": {}})
    admin.hdel(KEYS.state, "b")
    with pytest.raises(Fenced, match="state has gone"):
        commit(store, state={"a": {"n": 1}})
    assert store.load().damaged
    admin.hset(KEYS.head, "revision", 0)
    with pytest.raises(Fenced, match="gone back"):
        commit(store)


def test_the_newest_ids_are_kept_and_no_commit_drops_an_event(store, admin):
    for first in range(0, 1000, 10):
        numbers = range(first, first + 10)
        commit(store, records={f"r{n}": {"n": n} for n in numbers}, events=[{}] * 10)
        assert store.records.get(f"r{max(0, first - 90)}") is not None
        assert store.has_dropped_records == (store.records.get("r0") is None)
    assert store.has_dropped_records
    assert admin.hlen(KEYS.records) + admin.hlen(KEYS.old_records) < 200
    assert admin.xlen(KEYS.events) == 1000


def scripts_run(admin):
    return admin.info("commandstats")["cmdstat_evalsha"]["calls"]


def list_all_keys(store):
    while store.records.is_listing:
        store.records.list_more_keys()


def test_a_new_id_costs_no_trip_and_an_old_one_is_still_found(redis_server, admin):
    old = {f"old-{number}": {"n": number} for number in range(2000)}
    holding(redis_server.url).commit(Changes(records=old), Retention())
    store = holding(redis_server.url)
    store.commit(Changes(records={ODD: {"n": -1}}), Retention())
    assert store.records.get("old-7") == {"n": 7}  # The keys have not been listed yet.
    list_all_keys(store)
    before = scripts_run(admin)
    for number in range(500):
        store.records.fetch_ahead([f"new-{number}"])
        assert store.records.get(f"new-{number}") is store.records.get(f"rare-{number}") is None
    assert scripts_run(admin) - before <= 1
    store.records.fetch_ahead([*old, ODD])
    assert [store.records.get(key) for key in [*old, ODD]] == [*old.values(), {"n": -1}]


@pytest.mark.parametrize("seed", range(3))
def test_every_stored_record_is_found_through_takeovers_and_new_generations(
    redis_server, admin, monkeypatch, seed
):
    monkeypatch.setattr("binmate.store.lookup.SCAN_KEYS", 10)
    rng, store = Random(seed), holding(redis_server.url)
    for step in range(150):
        if rng.random() < 0.04:
            store = holding(redis_server.url)
        keys = [f"r{rng.randrange(3000)}" for _ in range(rng.randrange(40))]
        commit(store, records={key: {"padding": "x" * 100, "step": step} for key in keys})
        for _ in range(rng.randrange(4)):
            store.records.list_more_keys()
        held = [key.decode() for key in admin.hkeys(KEYS.records) + admin.hkeys(KEYS.old_records)]
        store.records.fetch_ahead(held)
        assert all(map(store.records.get, held))


def test_a_commit_may_be_larger_than_lua_can_unpack(store):
    fields = {str(number): {"n": number} for number in range(9000)}
    commit(store, state=fields)
    assert store.load().state == fields
    commit(store, state=dict.fromkeys(fields))
    assert store.load().state == {}


def test_an_unknown_format_is_refused(store, admin):
    admin.hset(KEYS.head, "format", 99)
    with pytest.raises(Unreadable, match="format 99"):
        store.load()


def test_settings_that_can_lose_books_are_named(store, admin):
    assert store.risks() == []
    admin.config_set("no-appendfsync-on-rewrite", "yes")
    assert store.risks() == ["The store can lose commits: set no-appendfsync-on-rewrite no."]
    admin.config_set("no-appendfsync-on-rewrite", "no")
    admin.config_set("appendfsync", "everysec", "maxmemory", "1gb")
    admin.config_set("maxmemory-policy", "allkeys-lru")
    durability, eviction = store.risks()
    assert "appendfsync always" in durability
    assert "noeviction" in eviction


def test_a_commit_waits_for_a_replica_where_there_is_one(redis_server, admin, tmp_path):
    admin.config_set("repl-diskless-sync-delay", 0)
    with RedisServer(tmp_path / "replica", f"replicaof 127.0.0.1 {redis_server.port}") as replica:
        wait_for(lambda: admin.set("ready", 1) and admin.wait(1, 100))
        store = holding(redis_server.url)
        commit(store, state={"a": {}})
        assert redis.Redis.from_url(replica.url).hexists(KEYS.state, "a")
    with pytest.raises(StoreFault, match="0 of 1 replicas"):
        commit(store, state={"b": {}})
    commit(holding(redis_server.url), state={"c": {}})  # it goes on alone, unless told not to
    with pytest.raises(StoreFault, match="0 of 1 replicas"):
        commit(holding(redis_server.url, replicas=1))
