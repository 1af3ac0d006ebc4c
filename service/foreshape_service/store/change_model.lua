-- Stores or removes models, policies or mutes, and begins a new generation. A generation is a time in milliseconds,
-- so one that a failover lost is not used again for other models.
--
-- KEYS: the model registry's generation, then the models' index, files and retired files; or the policies; or the mutes.
-- ARGV: a generation to exceed, then for each change a name, its entry and a model's file. No entry removes it.

local generation_key, index, files, retired = unpack(KEYS)
local generation = math.max(now_ms, ARGV[1] + 1, (redis.call('GET', generation_key) or 0) + 1)

for at = 2, #ARGV, 3 do
  local name, entry, file = unpack(ARGV, at, at + 2)

  local function change(key, value)
    if entry ~= '' then
      redis.call('HSET', key, name, value)
    else
      redis.call('HDEL', key, name)
    end
  end

  if files then
    local old = redis.call('HGET', index, name)
    if old and old ~= entry then
      redis.call('HSET', retired, string.format('%.0f ', generation) .. old, redis.call('HGET', files, name))
    end
    change(files, file)
  end
  change(index, entry)
end
redis.call('SET', generation_key, string.format('%.0f', generation))
return generation
