-- Shared by the scripts that write occurrences. They take a partition's six keys of occurrences, as a list.
--
-- An occurrence is some fields of one hash. `ID/meta` has its time as 16 hexadecimal digits, when it was
-- received, its bytes, and whether it has a verdict. Only those without one count against the size limit.

local META = '<c16ddB'
local OVERHEAD = 800 -- bytes, of its fields' and its indexes' entries
local MOST_WRITES = 256 -- at once: Lua can unpack only so many values

local function add_pair(list, first, second)
  list[#list + 1] = first
  list[#list + 1] = second
end

-- Each write sets `fields` of the occurrence `id`, and adds to its `evidence`. Without a `time`, it begins
-- no new occurrence. Returns by how much the bytes without a verdict have grown.
local function write_occurrences(keys, writes)
  local names, fields, times, unjudged, total = {}, {}, {}, {}, 0
  for at, write in ipairs(writes) do
    names[2 * at - 1], names[2 * at] = write.id .. '/meta', write.id .. (write.evidence == '' and '/' or '/evidence')
  end
  local found = redis.call('HMGET', keys[1], unpack(names))
  for at, write in ipairs(writes) do
    local meta, kept = found[2 * at - 1], found[2 * at]
    local time, received, bytes, judged, grown = write.time, write.received, 0, 0, #write.evidence
    if meta then
      time, received, bytes, judged = struct.unpack(META, meta)
    elseif time then
      grown = grown + OVERHEAD
      add_pair(times, '0', time .. write.id)
      add_pair(unjudged, string.format('%.3f', received), write.id)
    end
    if time then
      for part, text in pairs(write.fields) do
        add_pair(fields, write.id .. part, text)
        grown = grown + #text
      end
      if write.evidence ~= '' then
        add_pair(fields, names[2 * at], (kept or '') .. write.evidence)
      end
      add_pair(fields, names[2 * at - 1], struct.pack(META, time, received, bytes + grown, judged))
      total = total + (1 - judged) * grown
    end
  end
  if #times > 0 then
    redis.call('ZADD', keys[2], unpack(times))
    redis.call('ZADD', keys[3], unpack(unjudged))
  end
  if #fields > 0 then
    redis.call('HSET', keys[1], unpack(fields))
  end
  return total
end

local function add_bytes(keys, grown)
  if grown ~= 0 and redis.call('INCRBY', keys[5], string.format('%.0f', grown)) <= 0 then
    redis.call('DEL', keys[5])
  end
end

-- Writes what `evidence.Keeping` has packed, from ARGV[first] on. It names alerts by their place after ARGV[before_alerts].
local function keep(keys, received, first, before_alerts)
  local packed, counts, piece = ARGV[first], ARGV[first + 1], first + 1
  local at, grown, writes = 1, 0, {}
  while at <= #packed do
    local id, time, forming, closed, has_evidence, summary
    id, time, forming, closed, has_evidence, summary, at = struct.unpack('<c20c16I4I4BI4c0', packed, at)
    piece = piece + has_evidence
    received = received + 0.001 -- so that they leave in the order in which they came
    writes[#writes + 1] = {
      id = id,
      time = summary ~= '' and time,
      received = received,
      evidence = has_evidence == 1 and ARGV[piece] or '',
      fields = {
        [''] = summary ~= '' and summary or nil,
        ['/forming'] = forming > 0 and ARGV[before_alerts + forming] or nil,
        ['/closed'] = closed > 0 and ARGV[before_alerts + closed] or nil,
      },
    }
    if #writes == MOST_WRITES or at > #packed then
      grown, writes = grown + write_occurrences(keys, writes), {}
    end
  end
  add_bytes(keys, grown)
  at = 1
  while at <= #counts do
    local count, field
    count, field, at = struct.unpack('<I4I4c0', counts, at)
    redis.call('HSET', keys[6], field, count + (redis.call('HMGET', keys[6], field)[1] or 0))
  end
end
