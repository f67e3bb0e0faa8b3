package config

import "tollgate/internal/capacity"

// leastBufferMB has room for the largest request.
const leastBufferMB = 170

func (r *reader) readCapacity() capacity.Limits {
	open := r.count("TOLLGATE_MAX_OPEN_REQUESTS", 20_000, 1_000_000)
	return capacity.Limits{
		Open:          open,
		OpenPerCaller: r.count("TOLLGATE_MAX_OPEN_PER_KEY", max(open/2, 1), 1_000_000),
		Bytes:         int64(r.count("TOLLGATE_MAX_BUFFER_MB", max(int(capacity.Memory()>>20)/3, leastBufferMB), 1<<24)) << 20,
	}
}
