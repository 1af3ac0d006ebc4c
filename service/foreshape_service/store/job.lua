-- Stores a job's record, unless it would begin beside a running job of its model. Then it returns that one's id.
--
-- KEYS: the records, each model's latest job, and the jobs in order.
-- ARGV: the id, the model, the record, for how many milliseconds it counts as running, and the most jobs to keep.

local records, latest, order = unpack(KEYS)
local id, model, record, lease_ms, most = unpack(ARGV)

if not redis.call('ZSCORE', order, id) then
  local other = redis.call('HGET', latest, model)
  if other and other ~= id and tonumber(redis.call('HGET', records, other .. '/until') or 0) > now_ms then
    return other
  end
  redis.call('ZADD', order, string.format('%.0f', now_ms), id)
  redis.call('HSET', latest, model, id)
  for _, old in ipairs(redis.call('ZRANGE', order, 0, -1 - most)) do
    local its_model = redis.call('HGET', records, old .. '/model') or ''
    if redis.call('HGET', latest, its_model) == old then
      redis.call('HDEL', latest, its_model)
    end
    redis.call('HDEL', records, old, old .. '/until', old .. '/model')
    redis.call('ZREM', order, old)
  end
end
redis.call('HSET', records, id, record, id .. '/model', model, id .. '/until', string.format('%.0f', now_ms + lease_ms))
return false
