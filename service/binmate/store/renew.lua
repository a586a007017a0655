-- Renews the lease on a line, if the caller still holds it.
--
-- Keys:    head
-- ARGV[1]  the caller's name as the holder
-- Returns: nothing.
if redis.call('HGET', KEYS[1], 'holder') == ARGV[1] then
  redis.call('HINCRBY', KEYS[1], 'beat', 1)
end
