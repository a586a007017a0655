-- Let go of a line, so that a standby need not wait.
--
-- KEYS     head
-- ARGV     holder
if redis.call('HGET', KEYS[1], 'holder') == ARGV[1] then
  redis.call('HDEL', KEYS[1], 'holder')
end
