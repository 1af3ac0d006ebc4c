-- Shared by the scripts that add alerts to a partition's log.

-- An entry's id is its time in microseconds, and it names the entry before it. So a reader can tell
-- any break in the chain, and finds the entries written after a failover beyond its cursor.
-- The log is trimmed first: the alerts of one commit are all there afterwards.
local function append(log, retention, first, last)
  local newest = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
  local previous = newest and string.match(newest[1], '%d+') or '0'
  redis.call('XTRIM', log, 'MAXLEN', retention)
  for at = first, last do
    local id = string.format('%.0f', math.max(previous + 1, now_us))
    redis.call('XADD', log, id .. '-0', 'previous', previous, 'alert', ARGV[at])
    previous = id
  end
end
