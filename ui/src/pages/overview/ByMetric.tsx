/** Choosing a metric and a range, for the rankings and the comparison. */
import type { ReactElement } from 'react';
import { UNITS, type MetricDefinition } from '../../api/metrics';
import { useItems } from '../../api/queries';
import { Segmented } from '../../components/Choice';
import { SelectField } from '../../components/fields';
import { useParam } from '../../components/useParam';
import { customFormat } from '../../custom/series';
import { RangePicker } from '../../history/RangePicker';
import { metricOptions } from '../../metrics/groups';
import { Comparison, useCompared } from './Comparison';
import { NOW, type Question } from './question';
import { LabelGroups, TopHosts } from './Rankings';

const STATISTICS = [
  ['mean', 'Mean'],
  ['max', 'Max'],
] as const;

interface Props {
  table: MetricDefinition[];
  selector: string;
  label: string;
}

export function ByMetric({ table, selector, label }: Props): ReactElement | null {
  const [name, setName] = useParam('metric', 'cpu_pct');
  const [chosenSeries, setSeries] = useParam('series');
  const [range, setRange] = useParam('range', NOW);
  const [statistic, setStatistic] = useParam('statistic', 'mean');
  const compared = useCompared();
  const { data: customs = [] } = useItems('/v1/custom-metrics', { query: { selector } });

  // A name from the URL may have history even though no host reports it now.
  const seriesNames = [...new Set([...customs.map((custom) => custom.name), chosenSeries])].filter(Boolean);
  const offered = table.filter(({ resource }) =>
    resource === 'custom' ? seriesNames.length > 0 : resource !== 'check' && resource !== 'service',
  );
  const metric = offered.find((each) => each.name === name) ?? offered[0];
  if (!metric) return null;
  const series = metric.name === 'custom' ? chosenSeries || seriesNames[0] : undefined;
  const isCounter = customs.some((custom) => custom.name === series && custom.is_counter);
  const question: Question = {
    metric: metric.name,
    series,
    title: series ?? metric.label,
    format: series ? customFormat(series, isCounter) : UNITS[metric.unit === 'number' ? 'any' : metric.unit].format,
    range: metric.history ? range : NOW,
    statistic: statistic === 'max' ? 'max' : 'mean',
    selector,
  };

  return (
    <>
      <div className="toolbar">
        <div className="row inline-fields">
          <SelectField
            label="Metric"
            groups={metricOptions(offered)}
            value={metric.name}
            onChange={(event) => setName(event.target.value)}
          />
          {series && (
            <SelectField
              label="Name"
              options={seriesNames.map((each) => [each, each])}
              value={series}
              onChange={(event) => setSeries(event.target.value)}
            />
          )}
        </div>
        {metric.history ? (
          <div className="row">
            {range !== NOW && (
              <Segmented label="Statistic" value={question.statistic} options={STATISTICS} onChange={setStatistic} />
            )}
            <RangePicker range={range} initial={NOW} leading={[[NOW, 'Now']]} onChange={setRange} />
          </div>
        ) : (
          <small>This metric has only a latest value.</small>
        )}
      </div>
      <div className="grid">
        <TopHosts question={question} compared={metric.history ? compared : undefined} />
        {label && <LabelGroups question={question} label={label} />}
      </div>
      {metric.history && <Comparison question={question} compared={compared} onRange={setRange} />}
    </>
  );
}
