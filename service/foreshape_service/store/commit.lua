-- Commits streams, each by compare-and-set on its revision. Redis rolls nothing back, so every
-- check on a stream comes before its first write.
--
-- KEYS: for each partition its seven keys, then for each of its commits the stream's three.
-- ARGV: deadline, retention; for each partition a count of commits; for each commit its terms,
--       name, head and ticks, then pairs of field and value, then alerts.
-- A timed commit has one more key, of its waiting ticks, and ends with its timed terms and those ticks.
-- One that keeps occurrences has their six keys after that, and the arguments of `keep` after those ticks.
-- Returns the time and an outcome per commit: one of those below, or the generation that is needed.

local COMMITTED, CONFLICT, OVERDUE = 0, 1, 2
local NO_HEAD = string.rep('\0', 9)
local NO_RING = struct.pack(RING, 0, 0, 0)

-- Adds ticks to the ring, or blocks in place of the ring. Returns the fields `ring` and `blocks`.
-- With a `since`, the tail grows up to `most` bytes rather than lose a tick of that time or later.
local function write_tail(ring_key, blocks_key, ring, blocks, head, ticks, are_blocks, keep, most, since)
  local _, _, tick_bytes, next = struct.unpack('<c8BI2i8', head)
  local kept_from, limit = next - keep / tick_bytes, next - most / tick_bytes
  if are_blocks then
    local first = add_blocks(blocks_key, blocks, ticks)
    if since then
      kept_from = first_covering(blocks_key, math.max(first, limit), kept_from, since)
    end
    first = math.max(first, kept_from)
    redis.call('XTRIM', blocks_key, 'MINID', string.format('%.0f', first + 1))
    if ring ~= NO_RING then
      redis.call('UNLINK', ring_key)
    end
    return NO_RING, struct.pack(BLOCKS, first, next)
  end
  if since then
    keep = keep_covering(ring_key, ring, #ticks, keep, most, tick_bytes, since)
  end
  if blocks ~= '' then
    local first, stop = struct.unpack(BLOCKS, blocks)
    blocks = struct.pack(BLOCKS, math.max(first, since and limit or kept_from), stop)
  end
  return write_ring(ring_key, ring, ticks, keep), blocks
end

local overdue = now_ms > tonumber(ARGV[1])
local retention = ARGV[2]
local now = string.format('%.0f', now_ms)
local reply, key, at = {now_ms}, 1, 3

while key <= #KEYS do
  local generation_key, log, names, seen, open, due, backlog = unpack(KEYS, key, key + 6)
  local needed = tonumber(redis.call('GET', generation_key) or 0)
  local count = tonumber(ARGV[at])
  key, at = key + 7, at + 1

  for _ = 1, count do
    local state_key, ring_key, blocks_key = unpack(KEYS, key, key + 2)
    local expected, generation, keep_bytes, replace, are_blocks, fields, alerts, timed, kept =
      struct.unpack('<c8dI4BBBI4BI4', ARGV[at])
    local name, head, ticks = ARGV[at + 1], ARGV[at + 2], ARGV[at + 3]
    local first_alert = at + 4 + 2 * fields
    local after_timed = first_alert + alerts + 2 * timed
    local old, ring, blocks = unpack(redis.call('HMGET', state_key, 'head', 'ring', 'blocks'))
    old, ring, blocks = old or NO_HEAD, ring or NO_RING, blocks or ''
    local revision = string.sub(old, 1, 8)
    local outcome = COMMITTED

    if revision ~= expected then
      -- A commit that is sent again finds its own revision.
      outcome = revision == string.sub(head, 1, 8) and COMMITTED or CONFLICT
    elseif overdue then
      outcome = OVERDUE
    elseif generation < needed then
      outcome = needed
    else
      if generation > needed then
        needed = generation
        redis.call('SET', generation_key, string.format('%.0f', needed))
      end
      local most, since, is_seen = keep_bytes, false, ticks ~= ''
      if timed == 1 then
        local waiting = ARGV[first_alert + alerts + 1]
        local anew, due_ms, keep_since, most_bytes, covers = struct.unpack('<BddI4B', ARGV[first_alert + alerts])
        write_waiting(KEYS[key + 3], backlog, waiting, anew == 1)
        if due_ms > 0 then
          redis.call('ZADD', due, string.format('%.0f', due_ms), name)
        else
          redis.call('ZREM', due, name)
        end
        most, since, is_seen = most_bytes, covers == 1 and keep_since, is_seen or waiting ~= ''
      end
      if replace == 1 then
        redis.call('UNLINK', ring_key, blocks_key)
        ring, blocks = NO_RING, ''
      end
      if ticks ~= '' then
        ring, blocks = write_tail(ring_key, blocks_key, ring, blocks, head, ticks, are_blocks == 1, keep_bytes, most, since)
      end
      if is_seen then
        redis.call('ZADD', seen, now, name)
      end
      redis.call('HSET', state_key, 'head', head, 'ring', ring, 'blocks', blocks, unpack(ARGV, at + 4, first_alert - 1))
      if old == NO_HEAD then
        redis.call('ZADD', names, 0, name)
      end
      if string.byte(head, 9) == 1 then
        redis.call('ZADD', open, not is_seen and redis.call('ZSCORE', seen, name) or now, name)
      elseif string.byte(old, 9) == 1 then
        redis.call('ZREM', open, name)
      end
      if alerts > 0 then
        append(log, retention, first_alert, first_alert + alerts - 1)
      end
      if kept > 0 then
        local own = {unpack(KEYS, key + 3 + timed, key + 8 + timed)}
        keep(own, now_ms, after_timed, first_alert - 1)
      end
    end
    reply[#reply + 1] = outcome
    key, at = key + 3 + timed + (kept > 0 and 6 or 0), after_timed + kept
  end
end
return reply
