-- Deletes a stream and logs the fading of its open alerts, if one field is still as it was read.
--
-- KEYS: the partition's seven, then the stream's four, then the six of occurrences.
-- ARGV: name, field, its expected value, retention, a count of alerts, those, then any arguments of `keep`.

local _, log, names, seen, open, due, backlog, state_key, ring_key, blocks_key, waiting_key = unpack(KEYS)
local name, field, expected, retention = unpack(ARGV, 1, 4)

if redis.call('HGET', state_key, field) ~= expected then
  return 0
end
redis.call('UNLINK', state_key, ring_key, blocks_key)
write_waiting(waiting_key, backlog, '', true)
for _, index in ipairs({names, seen, open, due}) do
  redis.call('ZREM', index, name)
end
local last_alert = 5 + ARGV[5]
if last_alert > 5 then
  append(log, retention, 6, last_alert)
end
if #ARGV > last_alert then
  keep({unpack(KEYS, 12)}, now_ms, last_alert + 1, 5)
end
return 1
