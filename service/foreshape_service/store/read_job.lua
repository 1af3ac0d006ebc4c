-- Returns the record of the job ARGV[1], and 1 if its worker has been heard of late. KEYS: the records.

local record, until_ms = unpack(redis.call('HMGET', KEYS[1], ARGV[1], ARGV[1] .. '/until'))
if not until_ms then
  return false
end
return {record, tonumber(until_ms) > now_ms and 1 or 0}
