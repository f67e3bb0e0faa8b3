package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	grownRateTarget = 0.8
	// flatMegabytes is what garbage may add between two collections, twice over.
	flatMegabytes = 64
)

// measureGrowth compares a Tollgate that has a year of usage with a new one.
func measureGrowth(ctx context.Context, o options) (err error) {
	var rigs [2]*rig
	var requests [2][][]byte
	for i := range rigs {
		rigs[i], err = startRig(o.tollgate)
		defer func() { err = errors.Join(err, rigs[i].stop()) }()
		if err != nil {
			return err
		}
		keys, err := rigs[i].makeAccounts(ctx, o.accounts)
		if err != nil {
			return err
		}
		requests[i] = prepare(keys, chat)
	}
	grown, start := rigs[1], time.Now()
	busiest, err := grown.fillHistory(ctx, o.usageRows)
	if err != nil {
		return fmt.Errorf("fill the database: %w", err)
	}
	fmt.Printf("\nWith %d usage rows of %d accounts, written and rolled up in %.0f s:\n",
		o.usageRows, max(o.accounts, o.usageRows/rowsPerAccount), time.Since(start).Seconds())

	var rates [2][]float64
	served := [2]int{0, o.usageRows / 10 * 10}
	for round := range o.rounds + 1 {
		for i, r := range rigs {
			t, err := takeTurn(ctx, r.tollgate.url, requests[i], int64(len(answer)), o)
			if err != nil {
				return err
			}
			if served[i] += len(t.latencies); round > 0 {
				rates[i] = append(rates[i], t.rate)
			}
		}
	}
	share := ratios(rates[1], rates[0])
	fmt.Printf("\nSmall chat, %d accounts: %s a second, and %s on a new database. That is %s (%s).\n",
		o.accounts, spread(0, rates[1]), spread(0, rates[0]), spread(2, share), verdict(fmt.Sprint(grownRateTarget), median(share) >= grownRateTarget))

	// One turn on an allowance, so that the quotas' updates are seen too.
	key, err := grown.makeAccountOnAllowance(ctx)
	if err != nil {
		return err
	}
	onAllowance, err := takeTurn(ctx, grown.tollgate.url, prepare([]string{key}, chat), int64(len(answer)), o)
	if err != nil {
		return err
	}
	served[1] += len(onAllowance.latencies)

	if err := measureConsole(ctx, grown, busiest); err != nil {
		return err
	}
	if err := grown.printUpdates(ctx); err != nil {
		return err
	}
	for _, task := range []struct {
		name string
		run  func(*rig, context.Context, int) (int, error)
	}{{"audit", (*rig).auditMemory}, {"export", (*rig).exportMemory}} {
		few, fewErr := task.run(rigs[0], ctx, served[0])
		start := time.Now()
		many, manyErr := task.run(grown, ctx, served[1])
		if err := errors.Join(fewErr, manyErr); err != nil {
			return fmt.Errorf("the %s: %w", task.name, err)
		}
		fmt.Printf("The %s of %d rows took %.0f s and %d MB, against %d MB for %d rows (%s).\n", task.name, served[1], time.Since(start).Seconds(),
			many, few, served[0], verdict(fmt.Sprintf("at most %d MB more", flatMegabytes), few > 0 && many <= few+flatMegabytes))
	}
	return nil
}

func (r *rig) auditMemory(_ context.Context, rows int) (megabytes int, err error) {
	var output strings.Builder
	audit := r.command(r.binary, "audit")
	if audit.Stdout = &output; audit.Start() != nil {
		return 0, errors.New("it did not start")
	}
	megabytes, err = peakDuring(audit.Process.Pid, audit.Wait)
	if err != nil || !strings.Contains(output.String(), fmt.Sprintf("requests: %d,", rows)) {
		err = errors.Join(err, fmt.Errorf("it should hold with %d requests: %.2000s", rows, output.String()))
	}
	return megabytes, err
}

func (r *rig) exportMemory(ctx context.Context, rows int) (megabytes int, err error) {
	return peakDuring(r.tollgate.process.Process.Pid, func() error {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.tollgate.url+"/api/v1/usage/export.csv?user=all", nil)
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "Bearer "+r.adminToken)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if lines, err := countLines(response.Body); err != nil || lines != rows+1 {
			return errors.Join(err, fmt.Errorf("it has %d lines, not a header and %d", lines, rows))
		}
		return nil
	})
}

func countLines(text io.Reader) (count int, err error) {
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		count++
	}
	return count, lines.Err()
}

var resident = regexp.MustCompile(`VmRSS:\s*(\d+) kB`)

// peakDuring watches a process's resident memory. It gives 0 except on Linux.
func peakDuring(pid int, work func() error) (megabytes int, err error) {
	done := make(chan error)
	go func() { done <- work() }()
	for ticks := time.Tick(20 * time.Millisecond); ; {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		if match := resident.FindSubmatch(status); match != nil {
			kilobytes, _ := strconv.Atoi(string(match[1]))
			megabytes = max(megabytes, kilobytes*1024/1_000_000)
		}
		select {
		case err := <-done:
			return megabytes, err
		case <-ticks:
		}
	}
}
