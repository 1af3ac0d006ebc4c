-- Shared by the scripts that touch a stream's ticks, after `ring`.
--
-- The older ticks are compressed blocks in a Redis stream, and the ring has those after them. An entry's id
-- is the position after its block and its count of ticks. The stream's field `blocks` has the position of
-- the first tick that still counts as kept, and the position after the last block.

local BLOCKS = '<dd'

-- The first kept position, and whether the blocks lead on to the tick at `ring_first`.
local function first_kept(blocks, ring_first)
  if blocks and blocks ~= '' then
    local first, stop = struct.unpack(BLOCKS, blocks)
    if stop == ring_first then
      return math.min(first, stop), true
    end
  end
  return ring_first, false
end

-- The first block with ticks at or after `position`: its first position, its end, its latest time, and itself.
local function block_from(key, position)
  local id, fields = unpack(redis.call('XRANGE', key, string.format('%.0f', position + 1), '+', 'COUNT', 1)[1])
  local stop, count = string.match(id, '(%d+)-(%d+)')
  return stop - count, tonumber(stop), struct.unpack('<d', fields[2]), fields[4]
end

-- The blocks with the ticks from `start` up to `stop`, and the position at which they begin.
local function read_blocks(key, start, stop)
  local found, first = {}, start
  while start < stop do
    local from, to, _, block = block_from(key, start)
    found[#found + 1], first, start = block, math.min(first, from), to
  end
  return found, first
end

-- Adds the blocks that `commits.py` has packed. Those before go unless the new ones lead on from them.
-- Returns the first kept position.
local function add_blocks(key, blocks, packed)
  local at, first, is_joined = 1
  while at <= #packed do
    local stop, count, latest, block
    stop, count, latest, block, at = struct.unpack('<dI4c8I4c0', packed, at)
    if not first then
      first, is_joined = first_kept(blocks, stop - count)
      if not is_joined then
        redis.call('UNLINK', key)
      end
    end
    redis.call('XADD', key, string.format('%.0f-%d', stop, count), 'latest', latest, 'ticks', block)
  end
  return first
end

-- The position from `first` up to `last` before which no block has a tick of the time `since` or later.
local function first_covering(key, first, last, since)
  while first < last do
    local _, stop, latest = block_from(key, first)
    if latest >= since then
      return first
    end
    first = stop
  end
  return last
end
