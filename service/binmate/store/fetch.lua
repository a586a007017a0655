-- Reads records from both generations at one instant.
--
-- Keys:    records, old_records
-- ARGV     the records' keys
-- Returns: a list with each record, or nil where there is none.
local found = {}
for index, key in ipairs(ARGV) do
  found[index] = redis.call('HGET', KEYS[1], key) or redis.call('HGET', KEYS[2], key)
end
return found
