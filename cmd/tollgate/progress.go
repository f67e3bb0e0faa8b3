package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// progress tells on stderr how long work is going. Quick work says nothing.
type progress struct {
	done, total atomic.Int64 // with no total, done is bytes
	ended       chan struct{}
	printer     sync.WaitGroup
}

func startProgress(label string) *progress {
	if info, err := os.Stderr.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		return showProgress(os.Stderr, label, 500*time.Millisecond, true)
	}
	return showProgress(os.Stderr, label, 5*time.Second, false)
}

func showProgress(to io.Writer, label string, every time.Duration, inPlace bool) *progress {
	const eraseLine = "\r\x1b[K"
	p, start := &progress{ended: make(chan struct{})}, time.Now()
	p.printer.Go(func() {
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for shown := false; ; shown = true {
			select {
			case <-p.ended:
				if shown && inPlace {
					fmt.Fprint(to, eraseLine)
				}
				return
			case <-ticker.C:
			}
			if line := fmt.Sprintf("%s: %s%s", label, p.amount(), time.Since(start).Round(time.Second)); inPlace {
				fmt.Fprint(to, eraseLine+line)
			} else {
				fmt.Fprintln(to, line)
			}
		}
	})
	return p
}

func (p *progress) amount() string {
	if done, total := p.done.Load(), p.total.Load(); total > 0 {
		return fmt.Sprintf("%d%%, ", 100*done/total)
	} else if done > 0 {
		return fmt.Sprintf("%d MB, ", done>>20)
	}
	return ""
}

func (p *progress) set(done, total int64) {
	p.done.Store(done)
	p.total.Store(total)
}

func (p *progress) stop() {
	close(p.ended)
	p.printer.Wait()
}
