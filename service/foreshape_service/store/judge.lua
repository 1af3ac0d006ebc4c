-- Gives an occurrence a verdict or takes it back, and returns 1. Returns 0 if there is no such occurrence.
--
-- KEYS: the partition's six of occurrences.
-- ARGV: its id, the verdict or nothing, and more evidence or nothing. A mark adds its time and its summary.

local occurrences, _, unjudged, judged = unpack(KEYS)
local id, verdict, evidence, marked, summary = unpack(ARGV)

local write = {id = id, time = marked, received = now_ms, evidence = evidence, fields = {[''] = summary}}
local grown = write_occurrences(KEYS, {write})
local meta = redis.call('HMGET', occurrences, id .. '/meta')[1]
if not meta then
  return 0
end
local time, received, bytes, was_judged = struct.unpack(META, meta)
local is_judged = verdict == '' and 0 or 1
redis.call('HSET', occurrences, id .. '/meta', struct.pack(META, time, received, bytes, is_judged))
if is_judged == 1 then
  redis.call('HSET', occurrences, id .. '/verdict', verdict)
  redis.call('ZADD', judged, 0, time .. id)
  redis.call('ZREM', unjudged, id)
elseif was_judged == 1 then
  redis.call('HDEL', occurrences, id .. '/verdict')
  redis.call('ZREM', judged, time .. id)
  redis.call('ZADD', unjudged, string.format('%.0f', now_ms), id)
end
add_bytes(KEYS, grown + (was_judged - is_judged) * bytes)
return 1
