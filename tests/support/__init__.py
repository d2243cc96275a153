"""What the tests share: launching the binary, making systems, and a brute-force reference."""
