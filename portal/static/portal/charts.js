// Draws each .chart from the figure inside it. Plotly is large, so it loads only where there is one.
(() => {
  const charts = [...document.querySelectorAll(".chart")].map((element) => {
    const figure = JSON.parse(element.querySelector("script").textContent);
    element.style.minHeight = `${figure.layout.height}px`;
    return { element, figure };
  });
  if (!charts.length) return;

  const language = document.documentElement.lang;
  const months = (month) => [...Array(12).keys()].map((at) => new Date(2001, at).toLocaleString(language, { month }));
  const config = {
    responsive: true,
    locale: language,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { scale: 3 },
  };
  // Plotly neither wraps nor shrinks an axis title, so on a phone a long one would be cut.
  async function wrapTitle(element) {
    const [title, frame] = [element.querySelector(".xtitle"), element.getBoundingClientRect()];
    const words = title ? element.layout.xaxis.title.text.split(" ") : [];
    for (let lines = 2; lines <= Math.min(words.length, 3); lines++) {
      const { left, right } = element.querySelector(".xtitle").getBoundingClientRect();
      if (left >= frame.left && right <= frame.right) return;
      const longest = words.join(" ").length / lines;
      const rows = [words[0]];
      for (const word of words.slice(1)) {
        rows.push(rows.at(-1).length + word.length / 2 < longest ? `${rows.pop()} ${word}` : word);
      }
      await Plotly.relayout(element, { "xaxis.title.text": rows.join("<br>") });
    }
  }

  const library = document.createElement("script");
  library.src = document.currentScript.dataset.plotly;
  library.onload = async () => {
    if (language === "ru") {
      const format = { months: months("long"), shortMonths: months("short"), decimal: ",", thousands: "\u00a0" };
      const dates = { date: "%d.%m.%Y", dayMonth: "%-d.%m", dayMonthYear: "%d.%m.%Y" };
      const dictionary = JSON.parse(document.getElementById("chart-words").textContent);
      Plotly.register({ moduleType: "locale", name: "ru", dictionary, format: { ...format, ...dates } });
    }
    for (const { element, figure } of charts) {
      // On a touch screen a drag must scroll the page.
      if (matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false;
      await Plotly.newPlot(element, figure.data, figure.layout, config);
      await wrapTitle(element);
      element.on("plotly_click", ({ points }) => points[0].customdata && location.assign(points[0].customdata));
      element.dataset.drawn = "true";
      element.dispatchEvent(new Event("drawn"));
    }
  };
  document.head.append(library);
})();
