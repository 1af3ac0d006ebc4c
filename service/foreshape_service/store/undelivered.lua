-- Changes a receiver's undelivered messages, and returns a count.
--
-- KEYS: the messages by id, their order, and those that are due to be sent again.
-- ARGV: 'keep', an id, the message and the most to keep; 'retry' and ids, or none for all;
--       'discard' and an id; or 'clear'.

local messages, order, due = unpack(KEYS)
local action, id = ARGV[1], ARGV[2]

local function discard(one)
  redis.call('ZREM', order, one)
  redis.call('ZREM', due, one)
  return redis.call('HDEL', messages, one)
end

local count = 0
if action == 'keep' then
  local last = redis.call('ZRANGE', order, -1, -1, 'WITHSCORES')[2] or 0
  redis.call('HSET', messages, id, ARGV[3])
  redis.call('ZADD', order, 'NX', last + 1, id)
  redis.call('ZREM', due, id)
  for _, oldest in ipairs(redis.call('ZRANGE', order, 0, -1 - ARGV[4])) do
    count = count + discard(oldest)
  end
elseif action == 'retry' and not id then
  count = redis.call('ZUNIONSTORE', due, 1, order)
elseif action == 'retry' then
  for at = 2, #ARGV do
    local place = redis.call('ZSCORE', order, ARGV[at])
    if place then
      redis.call('ZADD', due, place, ARGV[at])
      count = count + 1
    end
  end
elseif action == 'discard' then
  count = discard(id)
else
  redis.call('UNLINK', messages, order, due)
end
return count
