-- Shared by the scripts that touch a stream's ticks.
--
-- Those that are not yet in `blocks` are a ring in one string, which is written in place: APPEND would
-- double its memory. The stream's field `ring` says, in bytes, how large the string is, where the next
-- tick goes, and how much of it holds ticks.

local RING = '<I4I4I4'

local function unpack_ring(ring)
  if not ring then
    return 0, 0, 0
  end
  return struct.unpack(RING, ring)
end

-- `count` bytes, beginning `back` bytes before the end of the ticks.
local function read_ring(key, size, tip, back, count)
  if count <= 0 then
    return ''
  end
  local start = (tip - back) % size
  local data = redis.call('GETRANGE', key, start, start + count - 1)
  return #data == count and data or data .. redis.call('GETRANGE', key, 0, count - #data - 1)
end

-- Adds at most `keep` bytes, keeps the last `keep`, and returns the new field.
local function write_ring(key, ring, ticks, keep)
  local size, tip, used = unpack_ring(ring)
  local wanted = math.min(used + #ticks, keep)
  if wanted > size or size > keep then
    local old = read_ring(key, size, tip, wanted - #ticks, wanted - #ticks)
    size = math.min(wanted + math.floor(wanted / 2) + 256, keep)
    redis.call('SET', key, old .. ticks .. string.rep('\0', size - wanted))
    return struct.pack(RING, size, wanted % size, wanted)
  end
  local room = size - tip
  if #ticks <= room then
    redis.call('SETRANGE', key, tip, ticks)
  else
    redis.call('SETRANGE', key, tip, string.sub(ticks, 1, room))
    redis.call('SETRANGE', key, 0, string.sub(ticks, room + 1))
  end
  return struct.pack(RING, size, (tip + #ticks) % size, wanted)
end

-- The bytes to keep, from `keep` up to `most`, so that adding `count` loses no tick of the time `since` or later.
local function keep_covering(key, ring, count, keep, most, tick_bytes, since)
  local size, tip, used = unpack_ring(ring)
  keep = math.max(keep, math.min(size - size % tick_bytes, most))
  local staying = math.max(keep - count, 0)
  if staying < used and struct.unpack('<i8', read_ring(key, size, tip, staying + tick_bytes, 8)) >= since then
    keep = math.min(math.max(used + count, keep + math.floor(keep / tick_bytes / 2) * tick_bytes), most)
  end
  return keep
end
