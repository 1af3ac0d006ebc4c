-- Stores or removes a model or a policy, and begins a new generation. A generation is a time in milliseconds,
-- so one that a failover lost is not used again for other models.
--
-- KEYS: the model registry's generation, then the models' index and files, or the policies.
-- ARGV: a generation to exceed, and the name; to store, also the entry and a model's file.

local floor, name, entry, file = unpack(ARGV)
local values = {entry, file}
for at = #KEYS, 2, -1 do
  if entry then
    redis.call('HSET', KEYS[at], name, values[at - 1])
  else
    redis.call('HDEL', KEYS[at], name)
  end
end
local clock = redis.call('TIME')
local now_ms = clock[1] * 1000 + math.floor(clock[2] / 1000)
local generation = math.max(now_ms, floor + 1, (redis.call('GET', KEYS[1]) or 0) + 1)
redis.call('SET', KEYS[1], string.format('%.0f', generation))
return generation
