-- Stores or removes a model and begins a new generation. A generation is a time in milliseconds,
-- so one that a failover lost is not used again for other models.
--
-- KEYS: the model registry's generation, index and files.
-- ARGV: a generation to exceed, and the name; to store, also the entry and the file.

local floor, name, entry, file = unpack(ARGV)
if entry then
  redis.call('HSET', KEYS[3], name, file)
  redis.call('HSET', KEYS[2], name, entry)
else
  redis.call('HDEL', KEYS[3], name)
  redis.call('HDEL', KEYS[2], name)
end
local clock = redis.call('TIME')
local now_ms = clock[1] * 1000 + math.floor(clock[2] / 1000)
local generation = math.max(now_ms, floor + 1, (redis.call('GET', KEYS[1]) or 0) + 1)
redis.call('SET', KEYS[1], string.format('%.0f', generation))
return generation
