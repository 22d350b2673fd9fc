// How the article looks. All that it says of the runs comes as plain text from contents.json.
#let runs = json("contents.json")
#let is-variant = runs.variant.len() > 0

#let article(title: "", body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: (x: 2.2cm, y: 2.1cm), numbering: "1", header: if is-variant {
    align(right, text(8pt, fill: rgb("#a04000"))[A variant of the shipped config])
  })
  set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", region: "gb")
  set par(justify: true, leading: 0.55em, spacing: 0.95em)
  set math.equation(numbering: "(1)")
  show math.equation.where(block: false): box
  // Lettered, so that a number always means one of the paper's.
  set figure(numbering: "A", gap: 0.7em)
  show figure: set block(above: 1.2em, below: 1.2em)
  show figure.where(kind: table, placement: none): set block(breakable: true)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(width: 100%, sticky: it.kind == table, align(left, text(9pt)[
    *#it.supplement #context it.counter.display(it.numbering).* #it.body
  ]))
  show figure.caption: set par(justify: false)
  show heading.where(level: 1): set text(13pt)
  show heading.where(level: 2): set text(11pt)
  show bibliography: set text(9pt)
  body
}

// Text from the runs, with its symbols in italics and no line break inside "n = 3".
#let said(words) = {
  show regex("\b[NnLdht]\b"): set text(style: "italic")
  words = words.replace(regex(" ?[=>≥≤] "), found => found.text.replace(" ", "\u{a0}"))
  words.replace(regex("\w'"), found => found.text.replace("'", "’")).replace(regex(" -\d"), found => found.text.replace("-", "−"))
}

#let notice(body) = block(inset: 8pt, width: 100%, stroke: 0.7pt + rgb("#a04000"), par(justify: false, body))
#let statement(name, body) = block(inset: (x: 1.2em), breakable: false)[*#name.* #body]
#let given(setting, words) = if setting != none { words }
#let not-run = [_This config has no runs of that experiment._]

// Rules above, below and under the headings. The first `texts` columns are set to the left.
#let ruled(shown, texts, columns) = {
  set text(8.5pt)
  set par(justify: false, leading: 0.4em)
  let groups = ()
  for (name, span) in shown.at("groups", default: ()) {
    let heading = if name != "" { block(width: 100%, inset: (y: 3pt), stroke: (bottom: 0.3pt), said(name)) }
    groups.push(table.cell(colspan: span, align: center + bottom, inset: (x: 4pt, y: 0pt), heading))
  }
  let cell(it) = if type(it) == str { said(it) } else { it }
  table(
    columns: columns,
    align: (x, y) => if x < texts { left } else { right },
    stroke: none,
    inset: (x: 4pt, y: 2.6pt),
    fill: (x, y) => {
      let row = y - if groups.len() > 0 { 2 } else { 1 }
      if row > 0 and calc.odd(row) { luma(245) }
    },
    table.hline(stroke: 0.7pt),
    table.header(..groups, ..shown.names.map(name => table.cell(align: bottom, cell(name)))),
    table.hline(stroke: 0.4pt),
    ..shown.rows.flatten().map(cell),
    table.hline(stroke: 0.7pt),
  )
}

// A table as wide as the text, which floats unless it is long. `first` has the widths of its columns of text.
#let exhibit(name, shown, caption, first: (), placement: auto) = if shown != none {
  let columns = first + (1fr,) * (shown.names.len() - first.len())
  [#figure(
    ruled(shown, first.len(), columns),
    kind: table,
    placement: if shown.rows.len() < 20 { placement },
    caption: [#caption #shown.at("note", default: "")],
  )#label(name)]
}

// All at one scale, so that their lettering is of one size.
#let picture(stem, caption) = if stem in runs.figures {
  let drawn = context {
    let file = stem + ".pdf"
    image(file, width: 0.8 * measure(image(file)).width)
  }
  [#figure(drawn, kind: image, caption: caption, placement: auto)#label(stem)]
}

// In brackets, a reference to those of these exhibits that this config has.
#let see(..labels) = context {
  let found = labels.pos().filter(label => query(label).len() > 0)
  if found.len() > 0 [ (#found.map(ref).join(", "))]
}
