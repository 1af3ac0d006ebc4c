-- Deletes a stream and logs the fading of its open alerts, if one field is still as it was read.
--
-- KEYS: the partition's five, then the stream's two.
-- ARGV: name, field, its expected value, retention, then alerts.

local _, log, names, seen, open, state_key, ticks_key = unpack(KEYS)
local name, field, expected, retention = unpack(ARGV, 1, 4)

if redis.call('HGET', state_key, field) ~= expected then
  return 0
end
redis.call('UNLINK', state_key, ticks_key)
for _, index in ipairs({names, seen, open}) do
  redis.call('ZREM', index, name)
end
if #ARGV > 4 then
  append(log, retention, 5, #ARGV)
end
return 1
