-- Commits one batch of changes, if the caller still holds the line.
--
-- Keys:    head, state, records, old_records, events
-- ARGV[1]  the caller's name as the holder
-- ARGV[2]  the revision before this commit
-- ARGV[3]  the revision after it, which is the same if there are no changes
-- ARGV[4]  1 to renew the lease, or else 0
-- ARGV[5]  how many records make a generation
-- ARGV[6]  the time, in epoch seconds
-- ARGV[7]  the time part of the events' ids, in milliseconds
-- ARGV[8] to ARGV[10]  the lengths of the first three of these lists, which follow:
--          state fields and their values; state fields to delete; record keys and their values;
--          events
-- Returns: 'ok', or 'new_generation' if the records have just replaced the old records.
--          If nothing was written, what differs from what the caller expects: 'holder',
--          'revision' or 'fields'.
local head, state, records, old_records, events = unpack(KEYS)
local holder, revision, fields, event_count =
  unpack(redis.call('HMGET', head, 'holder', 'revision', 'fields', 'events'))
if holder ~= ARGV[1] then return 'holder' end
if revision ~= ARGV[2] and revision ~= ARGV[3] then return 'revision' end
if tonumber(fields) ~= redis.call('HLEN', state) then return 'fields' end

-- Lua does not roll back, but a full or read-only store refuses a script's first write or none.
-- That write must be one that needs memory, so the head is written before anything is deleted.
if ARGV[4] == '1' then redis.call('HINCRBY', head, 'beat', 1) end
if revision == ARGV[3] then return 'ok' end -- There are no changes, or they were sent twice.

local first_event = 11 + ARGV[8] + ARGV[9] + ARGV[10]
event_count = tonumber(event_count or 0)
redis.call('HSET', head, 'revision', ARGV[3], 'events', event_count + #ARGV - first_event + 1)

-- Runs a command on the next list of arguments, in pieces that are small enough for unpack.
local position = 11
local function call_on_list(command, key, length)
  local last = position + length - 1
  for first = position, last, 1000 do
    redis.call(command, key, unpack(ARGV, first, math.min(first + 999, last)))
  end
  position = last + 1
end
call_on_list('HSET', state, ARGV[8])
call_on_list('HDEL', state, ARGV[9])
call_on_list('HSET', records, ARGV[10])

local new_fields = redis.call('HLEN', state)
if new_fields ~= tonumber(fields) then redis.call('HSET', head, 'fields', new_fields) end

for index = first_event, #ARGV do
  local id = string.format('%s-%d', ARGV[7], event_count + index - first_event + 1)
  redis.call('XADD', events, id, 'at', ARGV[6], 'event', ARGV[index])
end

if redis.call('HLEN', records) < tonumber(ARGV[5]) then return 'ok' end
if redis.call('UNLINK', old_records) == 1 then redis.call('HSET', head, 'forgetful', 1) end
redis.call('RENAME', records, old_records)
return 'new_generation'
