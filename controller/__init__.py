"""Every decision. Events in, commands out; no sockets, files, clock or asyncio."""
