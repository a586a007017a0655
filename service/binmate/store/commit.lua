-- Commit one batch, for the line's holder only. With no changes it is just a heartbeat.
--
-- KEYS     head, state, records, old_records, events
-- ARGV     1 holder   2 revision before   3 revision after   4 beat   5 events so far
--          6 ids to keep   7 events to keep   8 the time
--          9 state   10 records   11 events: each a JSON list of pairs of strings, being
--          (field, JSON or '' to delete), (key, JSON) and (stream id, JSON)
-- Returns  'ok', 'forgetful' (ok, and records have been dropped at some time),
--          or with nothing written, 'holder', 'revision' or 'fields': the one that differs
local head, state, records, old_records, events = unpack(KEYS)
local holder, revision, fields, forgetful =
  unpack(redis.call('HMGET', head, 'holder', 'revision', 'fields', 'forgetful'))
if holder ~= ARGV[1] then return 'holder' end
if revision ~= ARGV[2] and revision ~= ARGV[3] then return 'revision' end
if tonumber(fields) ~= redis.call('HLEN', state) then return 'fields' end

-- Values stay strings throughout, as cjson would round their numbers.
local new_state, new_records, new_events =
  cjson.decode(ARGV[9]), cjson.decode(ARGV[10]), cjson.decode(ARGV[11])

-- Lua does not roll back. A full or read-only store refuses a script's first write or none.
redis.call('HSET', head, 'revision', ARGV[3], 'beat', ARGV[4], 'events', ARGV[5])

if revision ~= ARGV[3] then -- else this is a heartbeat, or a commit that was sent twice
  for _, pair in ipairs(new_state) do
    if pair[2] == '' then
      redis.call('HDEL', state, pair[1])
    else
      redis.call('HSET', state, pair[1], pair[2])
    end
  end
  redis.call('HSET', head, 'fields', redis.call('HLEN', state))

  for _, pair in ipairs(new_records) do
    redis.call('HSET', records, pair[1], pair[2])
  end
  if redis.call('HLEN', records) >= tonumber(ARGV[6]) then
    if redis.call('UNLINK', old_records) == 1 then
      forgetful = redis.call('HSET', head, 'forgetful', 1)
    end
    redis.call('RENAME', records, old_records)
  end

  for _, pair in ipairs(new_events) do
    redis.call('XADD', events, pair[1], 'at', ARGV[8], 'event', pair[2])
  end
  redis.call('XTRIM', events, 'MAXLEN', '~', ARGV[7])
end
return forgetful and 'forgetful' or 'ok'
