-- Reads streams, each with a range of its kept ticks.
--
-- KEYS: each stream's four, and its partition's `seen`.
-- ARGV: each stream's name, start, stop, and 1 if its waiting ticks are wanted. A negative
--       start counts from the end, and 'checkpoint' asks for the checkpoint and the ticks after it.
--       Stop is exclusive.
-- Returns the time and a row per stream, which is empty if there is no such stream.

local reply = {now_ms}

for at = 1, #ARGV / 4 do
  local name, from, to, whole = unpack(ARGV, 4 * at - 3, 4 * at)
  local state_key, ring_key, blocks_key, waiting_key, seen_key = unpack(KEYS, 5 * at - 4, 5 * at)
  local head, ring, blocks, setup, open, timing, pending =
    unpack(redis.call('HMGET', state_key, 'head', 'ring', 'blocks', 'setup', 'open', 'timing', 'pending'))
  local row = {}
  if head then
    local _, _, tick_bytes, next, checkpoint_at = struct.unpack('<c8BI2i8i8', head)
    local size, tip, used = unpack_ring(ring)
    local ring_first = next - used / tick_bytes
    local start, checkpoint = tonumber(from), ''
    if not start then
      start, checkpoint = checkpoint_at, redis.call('HGET', state_key, 'checkpoint') or ''
    elseif start < 0 then
      start = next + start
    end
    start = math.min(math.max(start, (first_kept(blocks, ring_first))), next)
    local stop, middle = math.max(math.min(tonumber(to), next), start), math.max(start, ring_first)
    local older, first = read_blocks(blocks_key, start, math.min(stop, ring_first))
    local newer = read_ring(ring_key, size, tip, (next - middle) * tick_bytes, (stop - middle) * tick_bytes)
    local tail = {start, stop, first, older, newer, ring_first}
    local seen = tonumber(redis.call('ZSCORE', seen_key, name) or 0)
    local waiting = whole == '1' and timing and redis.call('GET', waiting_key) or ''
    row = {head, setup, open, timing or '{}', checkpoint, tail, waiting, pending or '', seen}
  end
  reply[at + 1] = row
end
return reply
