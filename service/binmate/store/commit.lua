-- Commit one batch, for the line's holder only. With no changes it is just a heartbeat.
--
-- KEYS     head, state, records, old_records, events
-- ARGV     1 holder   2 revision before   3 revision after   4 beat   5 events so far
--          6 ids to keep   7 events to keep   8 the time
--          9, 10, 11 how many of the remaining pairs are state, records and events:
--          (field, JSON or '' to delete), (key, JSON), (stream id, JSON)
-- Returns  'ok', 'forgetful' (ok, and records have been dropped at some time),
--          or with nothing written, 'holder', 'revision' or 'fields': the one that differs
local head, state, records, old_records, events = unpack(KEYS)
local holder, revision, fields, forgetful =
  unpack(redis.call('HMGET', head, 'holder', 'revision', 'fields', 'forgetful'))
if holder ~= ARGV[1] then return 'holder' end
if revision ~= ARGV[2] and revision ~= ARGV[3] then return 'revision' end
if tonumber(fields) ~= redis.call('HLEN', state) then return 'fields' end

-- Lua does not roll back. A full or read-only store refuses a script's first write or none.
redis.call('HSET', head, 'revision', ARGV[3], 'beat', ARGV[4], 'events', ARGV[5])

local at = 12
local function each_pair(count, write)
  for _ = 1, count do
    write(ARGV[at], ARGV[at + 1])
    at = at + 2
  end
end

if revision ~= ARGV[3] then -- else this is a heartbeat, or a commit that was sent twice
  each_pair(ARGV[9], function(field, value)
    if value == '' then redis.call('HDEL', state, field) else redis.call('HSET', state, field, value) end
  end)
  redis.call('HSET', head, 'fields', redis.call('HLEN', state))

  each_pair(ARGV[10], function(key, value) redis.call('HSET', records, key, value) end)
  if redis.call('HLEN', records) >= tonumber(ARGV[6]) then
    if redis.call('UNLINK', old_records) == 1 then
      forgetful = redis.call('HSET', head, 'forgetful', 1)
    end
    redis.call('RENAME', records, old_records)
  end

  each_pair(ARGV[11], function(id, value) redis.call('XADD', events, id, 'at', ARGV[8], 'event', value) end)
  redis.call('XTRIM', events, 'MAXLEN', '~', ARGV[7])
end
return forgetful and 'forgetful' or 'ok'
