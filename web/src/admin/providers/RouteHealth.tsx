import { graphql } from "../../api/generated";
import type { RouteState } from "../../api/generated/graphql";
import { useGraph } from "../../api/queries";
import { formatCount, formatMilliseconds } from "../../format/numbers";
import { providerName } from "../../format/providers";
import { formatRelative } from "../../format/time";
import { Choice, oneOf } from "../../ui/Choice";
import { DataTable, TwoLines } from "../../ui/DataTable";
import { Section } from "../../ui/Section";
import { Status, type Tone } from "../../ui/Status";
import { Empty, Loaded } from "../../ui/states";
import { useUrlState } from "../../ui/url-state";
import { RowLink } from "../parts/links";
import { ShowMore } from "../parts/ShowMore";
import { modelPath } from "../paths";

const healthQuery = graphql(`
  query AdminRouteHealth {
    routeHealth { model provider upstreamModel state answers failures meanFirstTokenMs lastFailedAt lastFailure }
  }
`);

/** The most pressing first. */
const states: Record<RouteState, [Tone, string]> = {
  COOLING: ["bad", "Cooling down"],
  FAILING: ["warning", "Failing"],
  HEALTHY: ["good", "Healthy"],
  IDLE: ["neutral", "Idle"],
  NO_KEY: ["neutral", "No key"],
};

const views = { used: "In use", all: "All" };

export function RouteHealth() {
  const [url, setUrl] = useUrlState({ routes: "used" });
  const view = oneOf(views, url.routes, "used");
  const query = useGraph(healthQuery, {}, { poll: () => 10_000 });
  const rank = ({ state }: { state: RouteState }) => Object.keys(states).indexOf(state);
  return (
    <Section
      title="Routes"
      description="Over the last day, on your keys"
      actions={<Choice label="Routes" options={views} value={view} onChange={(routes) => setUrl({ routes })} />}
      flush
    >
      <Loaded query={query}>
        {({ routeHealth }) => (
          <ShowMore
            rows={routeHealth
              .map((route, place) => ({ ...route, place }))
              .filter(
                (route) => route.provider !== "tollgate" && (view === "all" || route.answers + route.failures > 0),
              )
              .sort((a, b) => rank(a) - rank(b))}
          >
            {(rows) => (
              <DataTable
                label="Routes"
                rows={rows}
                rowKey={({ place }) => String(place)}
                empty={<Empty title="No route was tried in the last day" />}
                columns={[
                  {
                    header: "Route",
                    cell: ({ model, provider, upstreamModel }) => (
                      <TwoLines
                        below={`${providerName(provider)}${upstreamModel === model ? "" : ` · ${upstreamModel}`}`}
                      >
                        <RowLink to={modelPath(model)}>{model}</RowLink>
                      </TwoLines>
                    ),
                  },
                  {
                    header: "State",
                    cell: ({ state, lastFailedAt, lastFailure }) => (
                      <TwoLines below={lastFailedAt && `Failed ${formatRelative(lastFailedAt)}: ${lastFailure}`}>
                        <Status tone={states[state][0]}>{states[state][1]}</Status>
                      </TwoLines>
                    ),
                  },
                  { header: "Answers", align: "right", wideOnly: true, cell: ({ answers }) => formatCount(answers) },
                  { header: "Failures", align: "right", wideOnly: true, cell: ({ failures }) => formatCount(failures) },
                  {
                    header: "First token",
                    align: "right",
                    wideOnly: true,
                    cell: ({ meanFirstTokenMs: mean }) => (mean == null ? "–" : formatMilliseconds(mean)),
                  },
                ]}
              />
            )}
          </ShowMore>
        )}
      </Loaded>
    </Section>
  );
}
