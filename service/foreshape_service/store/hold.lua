-- Take or renew the lease on a source or a receiver, move its cursor, and say how it is doing.
-- KEYS: its hash.
-- ARGV: the worker, the lease in ms (0 gives it up), the cursor that the worker last saw, its new cursor, its report.
-- Returns the cursor that is now kept, or nil while another worker holds the lease.
local key, worker, lease_ms, seen, cursor = KEYS[1], ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4]

local holder, until_ms, kept, report = unpack(redis.call('HMGET', key, 'worker', 'until_ms', 'cursor', 'report'))
if holder and holder ~= worker and tonumber(until_ms) > now_ms then
  return false
end
if kept and kept ~= seen then
  cursor = kept
end
redis.call('HSET', key, 'format', 1, 'worker', worker, 'until_ms', now_ms + lease_ms, 'cursor', cursor)
if report ~= ARGV[5] then
  redis.call('HSET', key, 'report', ARGV[5])
end
redis.pcall('PERSIST', key) -- format 1 gave it a time to live, which lets a store evict it
return cursor
