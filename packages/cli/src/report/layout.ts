import * as dagre from '@dagrejs/dagre';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Link {
  readonly from: number;
  readonly to: number;
  readonly label: Size | undefined;
}

export interface Layout extends Size {
  /** The middle of each box. */
  readonly boxes: readonly Point[];
  /** The course of each link, and the middle of its label. */
  readonly links: readonly (Point & { readonly points: readonly Point[] })[];
}

/** What we use of dagre's graph, whose own declarations do not resolve as Node's modules do. */
interface Graph {
  setGraph(settings: object): void;
  setNode(id: string, size: Size): void;
  setEdge(from: string, to: string, label: object, name: string): void;
  graph(): Size;
  node(id: string): Point;
  edge(from: string, to: string, name: string): Layout['links'][number];
}

const { Graph, layout } = dagre as unknown as {
  Graph: new (settings: { multigraph: true }) => Graph;
  layout: (graph: Graph) => void;
};

/** Places boxes in layers, from left to right or from top to bottom. */
export function layOut(
  boxes: readonly Size[],
  links: readonly Link[],
  rankdir: 'LR' | 'TB',
): Layout {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir, nodesep: 16, ranksep: 30, marginx: 2, marginy: 2 });
  boxes.forEach((size, i) => graph.setNode(`${i}`, { ...size }));
  links.forEach(({ from, to, label }, i) =>
    graph.setEdge(`${from}`, `${to}`, { ...label, labelpos: 'c' }, `${i}`),
  );
  layout(graph);
  const { width, height } = graph.graph();
  return {
    width,
    height,
    boxes: boxes.map((_, i) => graph.node(`${i}`)),
    links: links.map(({ from, to }, i) => graph.edge(`${from}`, `${to}`, `${i}`)),
  };
}
