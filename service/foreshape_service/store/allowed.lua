-- Begins the scripts that change a stream. Redis rolls nothing back, so an ACL that denied a command
-- half way could keep the ticks and lose their alerts.

for _, command in ipairs({
  {'APPEND', ''}, {'DEL'}, {'GET'}, {'GETRANGE', '0', '0'}, {'HMGET', ''}, {'HSET', '', ''}, {'INCRBY', '0'},
  {'SET', ''}, {'SETRANGE', '0', ''}, {'STRLEN'}, {'UNLINK'}, {'XADD', '*', '', ''}, {'XRANGE', '-', '+'},
  {'XREVRANGE', '+', '-'}, {'XTRIM', 'MAXLEN', '0'}, {'ZADD', '0', ''}, {'ZREM', ''}, {'ZSCORE', ''},
}) do
  if not redis.acl_check_cmd(command[1], KEYS[1], unpack(command, 2)) then
    return redis.error_reply('NOPERM the service needs ' .. command[1] .. ' on its keys')
  end
end
