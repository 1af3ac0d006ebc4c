-- KEYS: the hash of a source or a receiver.
-- Returns what the holder of its lease last said, or nil if nobody holds it.
local until_ms, report = unpack(redis.call('HMGET', KEYS[1], 'until_ms', 'report'))
if until_ms and tonumber(until_ms) > now_ms then
  return report or '{}'
end
return false
