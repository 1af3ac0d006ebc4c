-- Returns the bytes that the node uses and its limit, or nothing where INFO is forbidden.
-- KEYS: any key of the node.

local info = redis.pcall('INFO', 'memory')
if type(info) ~= 'string' then
  return {}
end
return {tonumber(string.match(info, 'used_memory:(%d+)')), tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)}
