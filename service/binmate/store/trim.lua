-- Drops old events that the history has copied. It needs no memory, so a full store obeys it too.
--
-- Keys:    head, events
-- ARGV[1]  the caller's name as the holder. A standby's history says nothing of the holder's.
-- ARGV[2]  the id of the last event that was copied, which stays, to show where to go on
-- ARGV[3]  how many events to keep in any case
-- Returns: nothing.
local holder, count = unpack(redis.call('HMGET', KEYS[1], 'holder', 'events'))
if holder ~= ARGV[1] or #redis.call('XRANGE', KEYS[2], ARGV[2], ARGV[2]) == 0 then return end
local from_copied = count - string.match(ARGV[2], '%d+$') + 1
redis.call('XTRIM', KEYS[2], 'MAXLEN', '~', math.max(from_copied, tonumber(ARGV[3])))
