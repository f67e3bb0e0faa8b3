// Command tollbench measures Tollgate beside its mock provider and a bare proxy.
// All of them run on loopback, each in a process of its own.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"
)

type options struct {
	tollgate    string
	rounds      int
	turn        time.Duration
	connections int
	accounts    int
	streams     int
	imported    int
	usageRows   int
	onlyGrowth  bool
	streamFor   time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.tollgate, "tollgate", "bin/tollgate", "the binary to measure")
	flag.IntVar(&o.rounds, "rounds", 5, "turns for each server")
	flag.DurationVar(&o.turn, "turn", 2*time.Second, "length of a turn")
	flag.IntVar(&o.connections, "connections", 64, "connections that send requests back to back")
	flag.IntVar(&o.accounts, "accounts", 1000, "accounts in the many-accounts row")
	flag.IntVar(&o.streams, "streams", 2000, "streams held open at once")
	flag.DurationVar(&o.streamFor, "stream-for", 35*time.Second, "how long they stay open; the default spans two checkpoints")
	flag.IntVar(&o.imported, "imported", 100_000, "keys to import")
	flag.IntVar(&o.usageRows, "usage-rows", 1_000_000, "usage rows in the database that has a past; it has an account for every hundred")
	flag.BoolVar(&o.onlyGrowth, "only-growth", false, "measure only the database that has a past")
	role := flag.String("role", "", "internal: serve as the mock, or as the proxy")
	upstream := flag.String("upstream", "", "internal: the proxy's upstream")
	flag.Parse()

	var err error
	switch {
	case *role != "":
		err = serveRole(*role, *upstream)
	case min(o.rounds, o.connections, o.accounts, o.streams, o.imported, o.usageRows) < 1 || o.turn <= 0 || o.streamFor <= 0:
		err = errors.New("every count and duration must be above zero")
	default:
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		if !o.onlyGrowth {
			err = run(ctx, o)
		}
		if err == nil {
			err = measureGrowth(ctx, o)
		}
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "tollbench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) (err error) {
	rig, err := startRig(o.tollgate)
	defer func() { err = errors.Join(err, rig.stop()) }()
	if err != nil {
		return err
	}
	keys, err := rig.makeAccounts(ctx, o.accounts)
	if err != nil {
		return err
	}
	onAllowance, err := rig.makeAccountOnAllowance(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("%d cores, %s. %d connections; the median of %d turns of %s, with the lowest and highest.\n\n",
		runtime.NumCPU(), runtime.Version(), o.connections, o.rounds, o.turn)

	onCredits := &row{name: "small chat, 1 account", keys: keys[:1], body: chat, target: 0.35}
	passedThrough := &row{name: fmt.Sprintf("streams of %d events, 1 account", streamEvents), keys: keys[:1], body: stream}
	size, err := translatedBytes(rig.tollgate.url, prepare(keys, translated)[0])
	if err != nil {
		return err
	}
	rows := []*row{
		onCredits,
		{name: "small chat, 1 account on an allowance", keys: []string{onAllowance}, body: chat, beside: onCredits, target: 0.8},
		{name: fmt.Sprintf("small chat, %d accounts", len(keys)), keys: keys, body: chat, target: 0.25},
		passedThrough,
		{name: "translated stream, 1 account", keys: keys[:1], body: translated, translatedBytes: size, beside: passedThrough, target: 0.7},
	}
	served, err := measure(ctx, rig, rows, o)
	if err != nil {
		return err
	}
	printRows(rows)

	costed, err := measureCost(ctx, rig, keys, o)
	if err != nil {
		return err
	}
	bought, err := measurePayments(ctx, rig)
	if err != nil {
		return err
	}
	if err := measureOpenStreams(ctx, rig, keys, o); err != nil {
		return fmt.Errorf("open streams: %w", err)
	}
	if err := measureImport(ctx, rig, o.imported); err != nil {
		return fmt.Errorf("import: %w", err)
	}
	large, err := measureOverload(ctx, rig, keys)
	if err != nil {
		return err
	}
	return rig.audit(large + 1 + served + costed + bought + o.streams + callsOfImport)
}
