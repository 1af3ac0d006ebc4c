-- Shared by the scripts that change a stream's log of waiting ticks.

-- Appends to the log or replaces it, and keeps the partition's count of bytes.
local function write_waiting(key, backlog, log, replace)
  local grown = #log
  if replace then
    grown = grown - redis.call('STRLEN', key)
    redis.call('UNLINK', key)
  end
  if log ~= '' then
    redis.call('APPEND', key, log)
  end
  if grown ~= 0 and redis.call('INCRBY', backlog, grown) <= 0 then
    redis.call('DEL', backlog)
  end
end
