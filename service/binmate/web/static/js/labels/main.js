// The label sheet's print button.

document.getElementById("print").addEventListener("click", () => print());
