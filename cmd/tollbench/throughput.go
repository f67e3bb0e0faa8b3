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
	name string
	keys []string
	body string
	// target, if set, is the least share of the proxy's rate, or of Tollgate's in the row beside.
	target float64
	beside *row
	// translatedBytes is the length of Tollgate's answer, where it is not the mock's.
	translatedBytes int64

	direct, proxy, tollgate []float64 // requests a second, by round
	p50, p99                []float64 // Tollgate's, in milliseconds
}

// measure lets the rows and the servers take turns, so that a busy moment slows
// them all. The first round only warms them up. It counts Tollgate's answers.
func measure(ctx context.Context, rig *rig, rows []*row, o options) (served int, err error) {
	for round := range o.rounds + 1 {
		for _, r := range rows {
			turns, err := r.takeTurns(ctx, rig, o)
			if err != nil {
				return served, fmt.Errorf("%s: %w", r.name, err)
			}
			direct, proxy, tollgate := turns[0], turns[1], turns[2]
			if served += len(tollgate.latencies); round > 0 {
				r.direct, r.proxy, r.tollgate = append(r.direct, direct.rate), append(r.proxy, proxy.rate), append(r.tollgate, tollgate.rate)
				r.p50, r.p99 = append(r.p50, tollgate.percentile(50)), append(r.p99, tollgate.percentile(99))
			}
		}
	}
	return served, nil
}

func (r *row) takeTurns(ctx context.Context, rig *rig, o options) (turns []turn, err error) {
	requests, mockBytes := prepare(r.keys, r.body), int64(len(answer))
	if r.body != chat {
		mockBytes = int64(streamEvents*len(wordEvent) + len(streamEnd))
	}
	for _, s := range []*server{rig.mock, rig.proxy, rig.tollgate} {
		wantBytes := mockBytes
		if s == rig.tollgate && r.body == translated {
			wantBytes = r.translatedBytes
		}
		t, err := takeTurn(ctx, s.url, requests, wantBytes, o)
		if err != nil {
			return nil, err
		}
		turns = append(turns, t)
	}
	return turns, nil
}

// ratios divides within each round.
func ratios(rates, others []float64) (shares []float64) {
	for round, rate := range rates {
		shares = append(shares, rate/others[round])
	}
	return shares
}

func (r *row) judge() string {
	switch {
	case r.beside != nil:
		share := ratios(r.tollgate, r.beside.tollgate)
		return verdict(fmt.Sprintf("%s of the row above, against %g", spread(2, share), r.target), median(share) >= r.target)
	case r.target > 0:
		return verdict(fmt.Sprint(r.target), median(ratios(r.tollgate, r.proxy)) >= r.target)
	}
	return "none"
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
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%.1f, %.1f ms\t%s\n", r.name,
			spread(0, r.direct), spread(0, r.proxy), spread(0, r.tollgate), spread(2, ratios(r.tollgate, r.proxy)), median(r.p50), median(r.p99), r.judge())
	}
	_ = table.Flush() // there is nowhere else to report to
}
