-- Take a line, unless anything has happened to it since the caller looked.
--
-- KEYS     head, state
-- ARGV     holder, beat and revision as the caller saw them;
--          the new holder, the series, the format, 1 to discard the state,
--          and the migration: a JSON list of pairs, being (field, JSON or '' to delete)
--          The format and the migration are written together, so a kill cannot part them.
-- Returns  1 if taken, else 0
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
