package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

const targetStreams, targetMegabytes = 2000, 300

// measureOpenStreams holds slow streams open, each with a prompt of 1,000 words, and reports Tollgate's peak memory.
func measureOpenStreams(ctx context.Context, rig *rig, keys []string, o options) error {
	requests := prepare(keys, strings.Replace(stream, prompt, prompt+slowMark+strings.Repeat(" word", 1000), 1))
	errs := make([]error, o.streams)
	var begun, ended sync.WaitGroup
	for index := range o.streams {
		begun.Add(1)
		markBegun := sync.OnceFunc(begun.Done)
		ended.Go(func() {
			defer markBegun()
			c, err := dial(rig.tollgate.url, time.Now().Add(o.streamFor+answerTimeout))
			if err == nil {
				defer c.conn.Close()
				_, err = c.exchange(requests[index%len(requests)], io.Discard, markBegun)
			}
			errs[index] = err
		})
	}
	begun.Wait()
	select {
	case <-time.After(o.streamFor):
	case <-ctx.Done():
	}
	response, err := http.Post(rig.mock.url+"/finish", "", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	ended.Wait()
	if err := cmp.Or(ctx.Err(), cmp.Or(errs...)); err != nil {
		return err
	}

	fmt.Printf("\n%d streams open for %s: %s\n", o.streams, o.streamFor, describePeak(rig.tollgate.process.Process.Pid, o.streams))
	return nil
}

var peakResident = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func describePeak(pid, streams int) string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := peakResident.FindSubmatch(status)
	if match == nil {
		return "memory is measured on Linux only"
	}
	kilobytes, _ := strconv.Atoi(string(match[1]))
	megabytes := kilobytes * 1024 / 1_000_000
	text := fmt.Sprintf("Tollgate's resident memory peaked at %d MB", megabytes)
	if streams == targetStreams {
		text += " (" + verdict(fmt.Sprintf("under %d", targetMegabytes), megabytes < targetMegabytes) + ")"
	}
	return text
}
