-- Read records from both generations at one instant.
--
-- KEYS     records, old_records
-- ARGV     the records' keys
-- Returns  each record, or nil
local found = {}
for i, key in ipairs(ARGV) do
  found[i] = redis.call('HGET', KEYS[1], key) or redis.call('HGET', KEYS[2], key)
end
return found
