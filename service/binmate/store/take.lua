-- Makes the caller a line's holder, unless anything has happened to the line since it looked.
-- The format and the migration to it are written together, so a kill cannot part them.
--
-- Keys:    head, state
-- ARGV[1] to ARGV[3]  the holder, beat and revision that the caller saw
-- ARGV[4]  the caller's name as the new holder
-- ARGV[5]  the series of the books
-- ARGV[6]  the format
-- ARGV[7]  1 to discard the state because it is damaged, or else 0
-- ARGV[8]  the migration: a JSON list of pairs, each a field and its JSON, or '' to delete it
-- Returns: 1 if the line was taken, or else 0.
local seen = redis.call('HMGET', KEYS[1], 'holder', 'beat', 'revision')
if (seen[1] or '') ~= ARGV[1] or (seen[2] or '0') ~= ARGV[2] or (seen[3] or '0') ~= ARGV[3] then
  return 0
end
local migration = cjson.decode(ARGV[8])
redis.call('HSET', KEYS[1], 'holder', ARGV[4], 'revision', ARGV[3], 'series', ARGV[5],
  'format', ARGV[6])
if ARGV[7] == '1' then
  redis.call('UNLINK', KEYS[2])
end
for _, pair in ipairs(migration) do
  if pair[2] == '' then
    redis.call('HDEL', KEYS[2], pair[1])
  else
    redis.call('HSET', KEYS[2], pair[1], pair[2])
  end
end
redis.call('HSET', KEYS[1], 'fields', redis.call('HLEN', KEYS[2]))
return 1
