"""What older releases stored, and how it becomes today's: one module for each stored format.

A module declares its `StoredFormat`. The reader passes what it has loaded through `upgrade`, once,
and no other code knows of an older version. Opening changes nothing on disk, so read-only folders
open too; the next write stores today's version.
"""
