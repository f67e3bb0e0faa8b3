package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"text/tabwriter"
	"time"
)

// row is one kind of work, and how each server did at it.
type row struct {
	name   string
	keys   []string
	body   string
	target float64 // the least share of the proxy's rate, if there is one

	direct, proxy, tollgate []float64 // requests a second, by round
	share                   []float64
	p50, p99                []float64 // Tollgate's, in milliseconds
	served                  int       // by Tollgate
}

// measure lets the servers take turns, so that a busy moment slows them all. The
// first round only warms them up.
func (r *row) measure(ctx context.Context, rig *rig, o options) error {
	requests, wantBytes := prepare(r.keys, r.body), len(answer)
	if r.body == stream {
		wantBytes = streamEvents*len(wordEvent) + len(streamEnd)
	}
	for round := range o.rounds + 1 {
		var turns []turn
		for _, s := range []*server{rig.mock, rig.proxy, rig.tollgate} {
			t, err := takeTurn(ctx, s.url, requests, int64(wantBytes), o)
			if err != nil {
				return err
			}
			turns = append(turns, t)
		}
		direct, proxy, tollgate := turns[0], turns[1], turns[2]
		if r.served += len(tollgate.latencies); round > 0 {
			r.direct, r.proxy, r.tollgate = append(r.direct, direct.rate), append(r.proxy, proxy.rate), append(r.tollgate, tollgate.rate)
			r.share = append(r.share, tollgate.rate/proxy.rate)
			r.p50, r.p99 = append(r.p50, tollgate.percentile(50)), append(r.p99, tollgate.percentile(99))
		}
	}
	return nil
}

func (t turn) percentile(percent int) float64 {
	if len(t.latencies) == 0 {
		return 0
	}
	return float64(t.latencies[len(t.latencies)*percent/100]) / float64(time.Millisecond)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func spread(places int, values []float64) string {
	return fmt.Sprintf("%.*f (%.*f-%.*f)", places, median(values), places, slices.Min(values), places, slices.Max(values))
}

func verdict(target string, met bool) string {
	if met {
		return target + ": met"
	}
	return target + ": MISSED"
}

func printRows(rows []*row) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "requests a second\tmock\tbare proxy\tTollgate\tTollgate / proxy\tp50, p99\ttarget")
	for _, r := range rows {
		target := "none"
		if r.target > 0 {
			target = verdict(fmt.Sprint(r.target), median(r.share) >= r.target)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%.1f, %.1f ms\t%s\n", r.name,
			spread(0, r.direct), spread(0, r.proxy), spread(0, r.tollgate), spread(2, r.share), median(r.p50), median(r.p99), target)
	}
	_ = table.Flush() // there is nowhere else to report to
}
