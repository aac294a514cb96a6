"""What a sweep directory holds, and how the processes that share it agree."""
