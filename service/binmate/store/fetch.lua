-- Read records from both generations at one instant.
--
-- KEYS     records, old_records
-- ARGV     a JSON list of the records' keys
-- Returns  each record, or nil
local found = {}
for i, key in ipairs(cjson.decode(ARGV[1])) do
  found[i] = redis.call('HGET', KEYS[1], key) or redis.call('HGET', KEYS[2], key)
end
return found
