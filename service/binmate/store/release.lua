-- Gives up the lease on a line, so that a standby need not wait for it to run out.
--
-- Keys:    head
-- ARGV[1]  the caller's name as the holder
-- Returns: nothing.
if redis.call('HGET', KEYS[1], 'holder') == ARGV[1] then
  redis.call('HDEL', KEYS[1], 'holder')
end
