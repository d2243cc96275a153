// Turns the signals of a faulty kernel, or of a host that touches device memory, into messages.
#pragma once

namespace fake_gpu {

// Called before every kernel, since MPI may install its own handlers at any time.
void catch_faults();

}  // namespace fake_gpu
