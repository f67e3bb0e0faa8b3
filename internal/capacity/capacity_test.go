package capacity_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"tollgate/internal/capacity"
)

const megabyte = 1 << 20

func TestBytesAreSharedOutAndGivenBack(t *testing.T) {
	gate := capacity.NewGate(capacity.Limits{Open: 100, OpenPerCaller: 100, Bytes: 100 * megabyte})
	var seats []*capacity.Seat
	hold := func(caller byte, megabytes int64) error {
		seat, err := gate.Enter(capacity.Caller{caller})
		require.NoError(t, err)
		seats = append(seats, seat)
		return seat.HoldRequest(megabytes * megabyte)
	}

	require.NoError(t, hold(1, 60), "a caller's only request may pass their share")
	require.ErrorIs(t, hold(1, 1), capacity.ErrCallerFull)
	require.ErrorIs(t, hold(2, 21), capacity.ErrNodeFull)
	require.NoError(t, hold(2, 20))
	for range 5 {
		require.NoError(t, hold(3, 4), "small requests have the last fifth")
	}
	require.ErrorIs(t, hold(4, 1), capacity.ErrNodeFull)
	require.NoError(t, seats[3].HoldReply(50*megabyte))
	require.ErrorIs(t, seats[4].HoldReply(1), capacity.ErrNodeFull)

	for _, seat := range seats {
		seat.Leave()
	}
	open, bytes := gate.Use()
	require.Zero(t, int64(open)+bytes)
}
