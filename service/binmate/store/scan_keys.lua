-- Lists one page of a hash's keys. HSCAN itself can leave the values out only from Redis 7.4.
--
-- Keys:    the hash
-- ARGV[1]  the cursor, which is 0 for the first page
-- ARGV[2]  about how many keys to list
-- Returns: the next cursor, which is 0 after the last page, and the list of keys.
local cursor, entries = unpack(redis.call('HSCAN', KEYS[1], ARGV[1], 'COUNT', ARGV[2]))
local keys = {}
for index = 1, #entries, 2 do
  keys[#keys + 1] = entries[index]
end
return {cursor, keys}
